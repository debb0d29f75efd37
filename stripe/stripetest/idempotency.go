package stripetest

import (
	"crypto/sha256"
	"net/http"
)

const (
	maxKeyLength = 255
	keyLifetime  = 24 * hour
)

type keyUse struct {
	key     string
	request [sha256.Size]byte
	at      unix
	answer  *reply // nil while the request runs
}

// keyStore remembers idempotency keys and their answers.
type keyStore struct {
	byKey map[string]*keyUse
	byAge []*keyUse
}

// claim reserves key for a request. If the request must not run, it returns the answer instead.
func (k *keyStore) claim(key, request string, now unix) (reply, bool) {
	if len(key) > maxKeyLength {
		return refusal(invalid("", "An idempotency key can have up to %d characters.", maxKeyLength)), true
	}
	k.prune(now)
	digest := sha256.Sum256([]byte(request))
	switch use := k.byKey[key]; {
	case use == nil:
		if k.byKey == nil {
			k.byKey = map[string]*keyUse{}
		}
		k.byKey[key] = &keyUse{key: key, request: digest, at: now}
		k.byAge = append(k.byAge, k.byKey[key])
		return reply{}, false
	case use.answer == nil:
		return refusal(&apiError{
			Type: "idempotency_error", Code: "idempotency_key_in_use", status: http.StatusConflict,
			Message: "There is currently another in-progress request using this idempotency key.",
		}), true
	case use.request != digest:
		return refusal(&apiError{
			Type: "idempotency_error", status: http.StatusBadRequest,
			Message: "Keys for idempotent requests can only be used with the same parameters they were first used with.",
		}), true
	default:
		return *use.answer, true
	}
}

// finish stores the answer to a claimed key. A rate limit frees the key instead.
func (k *keyStore) finish(key string, answer reply) {
	switch use := k.byKey[key]; {
	case use == nil:
	case answer.status == http.StatusTooManyRequests:
		delete(k.byKey, key)
	default:
		answer.replayed = true
		use.answer = &answer
	}
}

func (k *keyStore) prune(now unix) {
	for len(k.byAge) > 0 && k.byAge[0].at+keyLifetime <= now {
		if oldest := k.byAge[0]; k.byKey[oldest.key] == oldest {
			delete(k.byKey, oldest.key)
		}
		k.byAge[0], k.byAge = nil, k.byAge[1:]
	}
}
