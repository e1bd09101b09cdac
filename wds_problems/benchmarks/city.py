def city(): pass
