// Package stripe is a typed client for the part of Stripe's REST API that
// billing needs, and a verifier for Stripe's webhooks.
//
// Amounts are in the currency's smallest unit and times are Unix seconds.
// What Stripe reports as null is the zero value. In parameters, a zero field is
// not sent unless its comment says otherwise.
//
// # Idempotency
//
// Every POST takes an idempotency key as its last argument. With a key, the
// client retries the request under that key. With "", it is sent once.
//
// # Errors
//
// Use [errors.Is] to learn what a failed call means:
//
//   - [ErrRefused]: nothing changed, and the same request will fail again.
//     [ErrNotFound] and [ErrDeclined] tell two common causes apart.
//   - [ErrServer]: the outcome is unknown and the key is spent. Read the
//     object back before trying with a new key.
//   - Anything else: the outcome is unknown. Try again with the same key.
//
// When Stripe answered, the error is an [*Error] with the details.
//
// # Lists
//
// A list is an iterator that fetches 100 objects at a time, newest first, until
// the last page. An error is its final element.
package stripe
