"""The EPANET engine and the batch engine, behind one interface (`engine.Engine`)."""
