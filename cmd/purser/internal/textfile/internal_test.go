package textfile

// Decode lets the tests do without files.
func Decode(data []byte) (string, error) { return decode(data, false) }
