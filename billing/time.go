package billing

import "time"

// Time is an instant of billing time in Unix seconds. Zero means unset.
type Time int64

const day = 24 * time.Hour

// At converts a wall-clock reading.
func At(t time.Time) Time { return Time(t.Unix()) }

// Add returns the instant d later.
func (t Time) Add(d time.Duration) Time { return t + Time(d/time.Second) }

// Sub returns the time since u.
func (t Time) Sub(u Time) time.Duration { return time.Duration(t-u) * time.Second }

// UTC converts to the standard library's type.
func (t Time) UTC() time.Time { return time.Unix(int64(t), 0).UTC() }

// String gives the instant to the minute, for people.
func (t Time) String() string { return t.UTC().Format("2 Jan 2006 15:04 UTC") }
