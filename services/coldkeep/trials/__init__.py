"""Trials: comparisons of two ways to run a chamber, alternated in randomised blocks and measured on the site itself.

Read `trial.py` first, then `runner.py`.

- `order.py`: what an engineer asks for, and its checks. `trial.py`: a stored trial and its schedule. `store.py`.
- `readiness.py`: the checks of an order against the present state of the room.
- `runner.py`: runs the trials in the service. `limits.py` watches the air. `setting_driver.py` writes a setting.
- `comparison.py`: the difference between the arms, from the room log. `result.py`: that difference in kg and money.
- `statistics.py`: the regression and the intervals.

A trial of the mode or the target changes only the plant that the service works with, and only while the trial runs. A
trial of a setting writes through the write guard, and the guard's release values restore that setting.
"""
