package rate

// Causes that only tests tell apart.
var (
	ErrOverflow    = errOverflow
	ErrUnavailable = errUnavailable
)

// SetOrigins leads the three sources to servers of a test.
func (c *Config) SetOrigins(coinbase, kraken, mempool string) {
	c.coinbaseURL, c.krakenURL, c.mempoolURL = coinbase, kraken, mempool
}
