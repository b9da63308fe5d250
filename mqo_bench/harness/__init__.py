"""Plans, the worker process, deadlines, the result store and executors."""
