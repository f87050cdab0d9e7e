"""`gridsim ensemble`: many runs of one scenario, and what they say together.

file -> design -> plan -> members, on this process or on Dask workers -> dataset, tables, ranking, pictures
"""
