package demo

import (
	"context"
	"io"
)

// Cast is the story's tenants.
type Cast struct{}

// Play tells the story.
func (d *Demo) Play(context.Context, io.Writer) (Cast, error) { return Cast{}, nil }

// Suggest prints commands.
func (d *Demo) Suggest(context.Context, io.Writer, string, Cast) error { return nil }
