"""Market documents: ENTSO-E's XML (IEC 62325), and metered data as CIM, ebIX and MSCONS."""
