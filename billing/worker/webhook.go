package worker

// Webhook is where outbound events are posted, signed as Standard Webhooks says.
type Webhook struct {
	URL string `json:"-"`
	// Keys are the decoded secrets. Each signs every request, so that they can be rotated.
	Keys [][]byte `json:"-"`
}
