// Package lazy holds values that are computed on first use, in objects of which a
// program may keep millions.
package lazy

import "sync/atomic"

// A Value takes one word until it is computed. It is safe for concurrent use:
// goroutines that race may each compute it, and all get the first result.
type Value[T any] struct{ result atomic.Pointer[result[T]] }

type result[T any] struct {
	value T
	err   error
}

// Get returns what compute gave the first time.
func (v *Value[T]) Get(compute func() (T, error)) (T, error) {
	r := v.result.Load()
	if r == nil {
		value, err := compute()
		v.result.CompareAndSwap(nil, &result[T]{value, err})
		r = v.result.Load()
	}
	return r.value, r.err
}

// Peek returns the zero value if none has been computed.
func (v *Value[T]) Peek() (value T) {
	if r := v.result.Load(); r != nil {
		value = r.value
	}
	return value
}
