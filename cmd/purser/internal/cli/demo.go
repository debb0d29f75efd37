package cli

import (
	"context"
	"time"
)

func demoClock(context.Context, map[string]string) (func() time.Time, error) { return time.Now, nil }
