"""The control table as data: what each way needs and holds, and what each lever locks."""
