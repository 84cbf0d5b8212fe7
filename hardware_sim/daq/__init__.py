"""The emulated NI DAQ, served over gRPC."""
