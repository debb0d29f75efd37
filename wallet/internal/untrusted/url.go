package untrusted

import (
	"net/url"
	"strings"
)

// minTokenBytes keeps short words of a path, such as "v1", from being masked everywhere.
const minTokenBytes = 6

// URLSecrets returns the parts of a relay's URL that may hold an access token,
// in the forms in which a peer might echo them.
func URLSecrets(relayURL string) []string {
	u, err := url.Parse(relayURL)
	if err != nil {
		return []string{relayURL}
	}
	var secrets []string
	for _, whole := range []string{u.RawQuery, u.EscapedPath(), u.Path} {
		if len(whole) > 1 {
			secrets = append(secrets, whole)
		}
		for word := range strings.FieldsFuncSeq(whole, func(r rune) bool { return strings.ContainsRune("/&=", r) }) {
			if len(word) >= minTokenBytes {
				secrets = append(secrets, word)
			}
		}
	}
	return secrets
}
