"""Reading and writing ASN.1: DER, BER, PEM and base64."""
