"""Work on a Dask cluster: the `connection` to its workers, what each of them holds (`resident`),
and the two kinds of work, `lineages` and large `batches`. Dask is imported only by its client."""
