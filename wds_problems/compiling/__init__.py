"""Compiling ahead of a run: in `parts`, side by side in `processes`, for the types that a
`rehearsal` finds. A kernel that is not compiled here is compiled when it is first called."""
