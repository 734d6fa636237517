"""The mathematics of chainlp. It knows nothing of HTTP, jobs or databases."""
