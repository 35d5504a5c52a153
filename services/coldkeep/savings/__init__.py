"""Saved so far: the weight and the money that a chamber has saved, proved from the chamber's own records.

Read `saved.py` first. It adds up the measures from `trial_measures.py` (changes that a trial has compared) and from
`baseline.py` (auto, compared with the time before it). `measure.py` defines a measure. `monitor.py` keeps the latest
saving and water balance of each chamber in the running service.
"""
