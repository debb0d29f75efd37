package wallet

import (
	"bytes"
	"encoding/json"
	"errors"
	"strconv"
	"strings"
)

var errMalformedReply = errors.New("the wallet's reply is malformed")

// Error is a wallet's own error reply. Its text is cleaned and cut to 200 characters.
type Error struct {
	Code    string // a NIP-47 code such as "UNAUTHORIZED"
	Message string
}

func (e *Error) Error() string { return strings.Trim(e.Code+": "+e.Message, ": ") }

type reply struct {
	ResultType string `json:"result_type"`
	Error      struct {
		Code    string `json:"code"`
		Message string `json:"message"`
	} `json:"error"`
	Result json.RawMessage `json:"result"`
}

// parseReply accepts a reply to the given method. An error may come without a result
// type, as from a wallet that could not read the request.
func parseReply(method string, body []byte) (reply, error) {
	var r reply
	if json.Unmarshal(body, &r) != nil || (r.ResultType != method && (r.ResultType != "" || !r.failed())) {
		return reply{}, errMalformedReply
	}
	return r, nil
}

func (r reply) failed() bool    { return r.Error.Code != "" || r.Error.Message != "" }
func (r reply) hasResult() bool { return bytes.HasPrefix(r.Result, []byte("{")) }

func (c *Client) walletError(r reply) *Error {
	return &Error{Code: c.url.clean(r.Error.Code), Message: c.url.clean(r.Error.Message)}
}

// looseInt is a time or an amount that wallets send as a number, a fraction, a string, "" or null.
type looseInt int64

func (l *looseInt) UnmarshalJSON(data []byte) error {
	text := strings.Trim(string(data), `"`)
	if text == "" || text == "null" {
		return nil
	}
	whole, _, _ := strings.Cut(text, ".")
	number, err := strconv.ParseInt(whole, 10, 64)
	*l = looseInt(number)
	return err
}

// nameList is a list that wallets send as an array, or as one string with spaces.
type nameList []string

func (l *nameList) UnmarshalJSON(data []byte) error {
	var joined string
	if json.Unmarshal(data, &joined) == nil {
		*l = strings.Fields(joined)
		return nil
	}
	return json.Unmarshal(data, (*[]string)(l))
}
