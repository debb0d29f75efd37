package stripetest

import (
	"slices"
	"sort"
)

const (
	defaultPageSize = 10
	maxPageSize     = 100
)

type list[T any] struct {
	Object  string `json:"object"`
	Data    []T    `json:"data"`
	HasMore bool   `json:"has_more"`
	URL     string `json:"url"`
}

func (list[T]) isList() {}

func listOf[T any](url string, data []T) list[T] {
	return list[T]{Object: "list", Data: append([]T{}, data...), URL: url}
}

type pageParams struct {
	Limit         *int   `form:"limit"`
	StartingAfter string `form:"starting_after"`
	EndingBefore  string `form:"ending_before"`
}

func (p pageParams) size() (int, error) {
	switch {
	case p.StartingAfter != "" && p.EndingBefore != "":
		return 0, exclusive("starting_after", "ending_before")
	case p.Limit == nil:
		return defaultPageSize, nil
	case *p.Limit < 1 || *p.Limit > maxPageSize:
		return 0, invalid("limit", "The limit must be between 1 and %d.", maxPageSize).withCode("parameter_invalid_integer")
	}
	return *p.Limit, nil
}

type listParams struct {
	pageParams
	Created struct {
		Gt  unix  `form:"gt"`
		Gte unix  `form:"gte"`
		Lt  *unix `form:"lt"`
		Lte *unix `form:"lte"`
	} `form:"created"`
}

// page lists, newest first, those of all that keep accepts. They are given oldest first.
func page[T object](s *Simulator, url string, all []T, p listParams, keep func(T) bool) (list[T], error) {
	result := listOf[T](url, nil)
	size, err := p.size()
	if err != nil {
		return result, err
	}
	if all, err = narrow(s, all, p); err != nil {
		return result, err
	}
	walk := slices.Backward(all)
	if p.EndingBefore != "" {
		walk = slices.All(all)
	}
	for _, o := range walk {
		if keep != nil && !keep(o) {
			continue
		}
		if result.HasMore = len(result.Data) == size; result.HasMore {
			break
		}
		result.Data = append(result.Data, o)
	}
	if p.EndingBefore != "" {
		slices.Reverse(result.Data)
	}
	return result, nil
}

// narrow cuts all down to the range that the cursors and the created filter allow.
func narrow[T object](s *Simulator, all []T, p listParams) ([]T, error) {
	first := func(match func(*header) bool) int {
		return sort.Search(len(all), func(i int) bool { return match(all[i].head()) })
	}
	all = all[first(func(h *header) bool { return h.Created > p.Created.Gt && h.Created >= p.Created.Gte }):]
	all = all[:first(func(h *header) bool {
		return (p.Created.Lt != nil && h.Created >= *p.Created.Lt) || (p.Created.Lte != nil && h.Created > *p.Created.Lte)
	})]
	if p.StartingAfter != "" {
		cursor, err := find[T](s, "object", p.StartingAfter, "starting_after")
		if err != nil {
			return nil, err
		}
		all = all[:first(func(h *header) bool { return h.serial >= cursor.head().serial })]
	}
	if p.EndingBefore != "" {
		cursor, err := find[T](s, "object", p.EndingBefore, "ending_before")
		if err != nil {
			return nil, err
		}
		all = all[first(func(h *header) bool { return h.serial > cursor.head().serial }):]
	}
	return all, nil
}

// matches reports whether a filter is absent or equal to value.
func matches[T ~string](filter string, value T) bool { return filter == "" || filter == string(value) }

// pageInOrder pages the parts of one object, which keep their own order.
func pageInOrder[T any](url string, all []T, p pageParams, id func(T) string) (list[T], error) {
	size, err := p.size()
	if err != nil {
		return list[T]{}, err
	}
	cursor := p.StartingAfter + p.EndingBefore
	at := slices.IndexFunc(all, func(part T) bool { return id(part) == cursor })
	if cursor != "" && at < 0 {
		return list[T]{}, noSuch("object", cursor, "starting_after")
	}
	from, to := at+1, min(at+1+size, len(all))
	more := to < len(all)
	if p.EndingBefore != "" {
		from, to, more = max(at-size, 0), at, at > size
	}
	result := listOf(url, all[from:to])
	result.HasMore = more
	return result, nil
}
