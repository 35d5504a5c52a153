"""Humidity control: the supervisor decides on setpoints, and the write guard sends them to the devices.

Read `supervisor.py` first. It runs one control cycle of a chamber: it calls `decide.py`, a pure function, and passes
the result to `guard.py`. Nothing outside the guard and its helpers writes to a device. See also docs/control.md.

- Inputs and results: `control_inputs`, `interlocks` (holds), `target`, `decision` (with the operator's sentences).
- State: `controller_state`, and `learned_parameters` for the part that survives a restart.
- Continuous control: `pi_controller`, and `balance` for feedforward and prices.
- Sampled control, for foggers and on/off compressors: `sampled_control`, `mean_humidity_integrator`,
  `time_proportioning`, `bump_test`.
- From a demand to settings: `humidifier_demand`, `output_curves`, `settings_deadband`, `built_in_humidistat`.
- Operator commands: `mode_selections`, `overrides`.
- Writing: `write_sequence` (the order), `write_rules`, `rate_limit`, `start_limit`, `setpoint_writer`, `point_state`.
- Giving up control: `release_values`, `release_writer`.

The detection of compressor cycles and of faulty probes is in `estimate/`. The humidifier models are in `physics/`,
and the device protocols are in `field/`.
"""
