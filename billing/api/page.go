package api

import (
	"net/url"
	"slices"
	"strconv"

	"github.com/danielgtaylor/huma/v2"

	"github.com/purser-billing/purser/billing"
)

const (
	defaultPageSize = 100
	maxPageSize     = 1000
)

// page is part of a list.
type page[T any] struct {
	Data []T          `json:"data"`
	Next *string      `json:"next" doc:"Pass it as after for the next page. Null on the last"`
	Code billing.Code `json:"code" enum:"ok"`
}

// listed is what a list can hold.
type listed interface{ cursor() string }

// paging is the page that a caller asks for.
type paging struct {
	limit int
	after string
}

func pagingParameters() []*huma.Param {
	return []*huma.Param{
		{Name: "limit", In: "query", Schema: &huma.Schema{
			Type: huma.TypeInteger, Minimum: new(1.0), Maximum: new(float64(maxPageSize)), Default: defaultPageSize,
		}},
		{Name: "after", In: "query", Description: "The next of the page before", Schema: &huma.Schema{Type: huma.TypeString}},
	}
}

func parsePaging(query url.Values) (paging, error) {
	p := paging{limit: defaultPageSize, after: query.Get("after")}
	if text := query.Get("limit"); text != "" {
		if p.limit, _ = strconv.Atoi(text); p.limit < 1 || p.limit > maxPageSize {
			return p, fail(billing.CodeInvalid, "limit must be from 1 to %d", maxPageSize)
		}
	}
	return p, nil
}

// firstPage cuts a page from what follows the cursor.
func firstPage[T listed](rest []T, p paging) page[T] {
	result := page[T]{Data: append([]T{}, rest[:min(len(rest), p.limit)]...), Code: codeOK}
	if len(rest) > p.limit {
		result.Next = new(rest[p.limit-1].cursor())
	}
	return result
}

// afterCursor returns what follows the cursor in a whole list.
func afterCursor[T listed](all []T, p paging) ([]T, error) {
	if p.after == "" {
		return all, nil
	}
	i := slices.IndexFunc(all, func(item T) bool { return item.cursor() == p.after })
	if i < 0 {
		return nil, fail(billing.CodeInvalid, "after names nothing in this list; start again without it")
	}
	return all[i+1:], nil
}

// pageOf cuts a page from a whole list.
func pageOf[T listed](all []T, p paging) (page[T], error) {
	rest, err := afterCursor(all, p)
	return firstPage(rest, p), err
}
