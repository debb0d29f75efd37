package demo

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"time"
)

// client calls the demo's own API as the admin.
type client struct{ url, token string }

var direct = &http.Client{Timeout: time.Minute, Transport: &http.Transport{DisableKeepAlives: true}}

// call sends a request such as "GET /status", and returns the answer's data.
func call[Data any](ctx context.Context, c client, route string, body any) (data Data, err error) {
	var encoded []byte
	if body != nil {
		if encoded, err = json.Marshal(body); err != nil {
			return data, err
		}
	}
	method, path, _ := strings.Cut(route, " ")
	request, err := http.NewRequestWithContext(ctx, method, c.url+path, bytes.NewReader(encoded))
	if err != nil {
		return data, err
	}
	request.Header.Set("Authorization", "Bearer "+c.token)
	request.Header.Set("Content-Type", "application/json")
	response, err := direct.Do(request)
	if err != nil {
		return data, err
	}
	defer response.Body.Close()
	var answer struct {
		Data        Data
		Code, Error string
	}
	if err := json.NewDecoder(response.Body).Decode(&answer); err != nil || answer.Code != "ok" {
		return data, fmt.Errorf("%s: %s: %s", route, response.Status, answer.Error)
	}
	return answer.Data, nil
}
