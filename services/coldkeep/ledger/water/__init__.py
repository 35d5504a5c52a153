"""The water balance of a chamber: the water that the goods lose, measured from the evaporator's drain.

The balance is evidence in the ledger, as a weighing is. Read `balance.py` first.

- `terms.py`: the water that enters or leaves the air in other ways, each with its uncertainty.
- `periods.py`: the days or bucket readings of the balance, and the detection of a blocked drain.
- `balance.py`: the sum over the periods, and the likelihood that calibrates each lot.
"""
