package stripe

// Causes that only tests tell apart.
var (
	ErrCircuitOpen       = errCircuitOpen
	ErrSignatureHeader   = errSignatureHeader
	ErrSignatureMismatch = errSignatureMismatch
	ErrSignatureTime     = errSignatureTime
)
