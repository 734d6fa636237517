"""HTTP and jobs. `server.serve` runs the API, and `worker.work` runs a worker."""
