"""The emulated rig, at the wire. It imports nothing from tankctl."""
