package wallet

// Relays shows tests what was parsed.
func (u URL) Relays() []string { return u.relays() }
