"""Going through the data and adding things up.

`chunks` holds the data, and one of the `runners` takes a job through them, here or on Dask workers.
The first job is the `survey`. Later ones cut the data into `blocks`, which are whitened as they are
made, and give them to one of the `passes`. `kernel_rows` holds all the data, for data space.
"""
