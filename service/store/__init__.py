"""The database: the only thing that the API and the workers share. Every query takes its caller's connection."""
