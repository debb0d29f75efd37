package stripe

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"iter"
)

const (
	pageSize = 100
	maxPages = 100_000
)

// page is part of a list, on its own or inside another object.
type page[T any] struct {
	Data    []T  `json:"data"`
	HasMore bool `json:"has_more"`
}

// list iterates over every page, from the first each time it is ranged over.
func list[T any](ctx context.Context, c *Client, r request) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) {
		if err := walk(ctx, c, r, func(object T) bool { return yield(object, nil) }); err != nil {
			var zero T
			yield(zero, r.wrap(err))
		}
	}
}

func walk[T any](ctx context.Context, c *Client, r request, visit func(T) bool) error {
	r.params = r.params.Clone()
	r.params.Int("limit", pageSize)
	var cursor string
	for range maxPages {
		r.params.String("starting_after", cursor)
		p, err := c.fetchPage(ctx, r)
		if err != nil {
			return err
		}
		start := cursor
		for _, raw := range p.Data {
			object, id, err := decode[T](raw)
			if err != nil {
				return err
			}
			if id == start {
				return errors.New("the list repeats itself")
			}
			if !visit(object) {
				return nil
			}
			cursor = id
		}
		if !p.HasMore {
			return nil
		}
		if len(p.Data) == 0 {
			return errors.New("an empty page promises more")
		}
	}
	return fmt.Errorf("the list has more than %d pages", maxPages)
}

func (c *Client) fetchPage(ctx context.Context, r request) (page[json.RawMessage], error) {
	var p page[json.RawMessage]
	body, err := c.do(ctx, r)
	if err != nil {
		return p, err
	}
	if err := json.Unmarshal(body, &p); err != nil {
		return p, fmt.Errorf("decoding the answer: %w", err)
	}
	if p.Data == nil {
		return p, errors.New("the answer is not a list")
	}
	return p, nil
}

// Collect reads a whole list into a slice. On an error it returns no objects.
func Collect[T any](objects iter.Seq2[T, error]) ([]T, error) {
	var all []T
	for object, err := range objects {
		if err != nil {
			return nil, err
		}
		all = append(all, object)
	}
	return all, nil
}
