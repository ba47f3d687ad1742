package lease

import (
	"log/slog"
	"reflect"
)

// maxWrappers is how deep Of searches a store for another.
const maxWrappers = 4

// Of returns a store's optional parts, each nil if it has none. It warns of a store that
// has no Lease but holds one that has: every replica would then act.
func Of(store any) (Leaser, Relay) {
	leaser, _ := store.(Leaser)
	relay, _ := store.(Relay)
	if leaser == nil && holdsLeaser(reflect.ValueOf(store), maxWrappers) {
		slog.Warn("opennotes: the Store wraps one that has a Lease method, and hides that method, "+
			"so every process that shares it will act; give the wrapper the methods of Leaser and Relay",
			"store", reflect.TypeOf(store).String())
	}
	return leaser, relay
}

// holdsLeaser reports whether v, or a field of it, is a Leaser.
func holdsLeaser(v reflect.Value, depth int) bool {
	if !v.IsValid() { // what a nil pointer or interface holds
		return false
	}
	if v.Kind() != reflect.Interface && v.Type().Implements(reflect.TypeFor[Leaser]()) {
		return true
	}
	switch {
	case depth == 0:
		return false
	case v.Kind() == reflect.Interface:
		return holdsLeaser(v.Elem(), depth)
	}
	v = reflect.Indirect(v)
	if v.Kind() != reflect.Struct {
		return false
	}
	for i := range v.NumField() {
		if isStoreLike(v.Field(i).Type()) && holdsLeaser(v.Field(i), depth-1) {
			return true
		}
	}
	return false
}

// isStoreLike keeps the search to fields that could be a store, so that it reads no field
// that another goroutine is writing.
func isStoreLike(t reflect.Type) bool {
	_, saves := t.MethodByName("Save")
	return saves
}
