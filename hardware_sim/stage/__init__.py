"""The emulated stage: mechanics, firmware and serial line."""
