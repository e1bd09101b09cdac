"""The changes that the annealing tries: of pipes, of equipment and of controls."""
