package wallet

// Relays shows tests what was parsed.
func (u URL) Relays() []string { return u.relays() }

// DecodeInvoice lets tests read a bolt11 without paying it.
var DecodeInvoice = decodeInvoice
