"""What serves every page.

Before the dashboard is imported, and so with neither NumPy nor Dash: `settings` reads the
environment, `startup` listens, and `head_start` answers the first requests.

For each request: `transport` takes it in, `admission` decides when it may compute, and `delivery`
sends the reply. `job_route` starts and polls the long work in `jobs`.

`patches` holds every use of a private part of Dash or Plotly.
"""
