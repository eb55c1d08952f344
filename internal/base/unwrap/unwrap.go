// Package unwrap finds the model behind an interface.
package unwrap

// As returns a model as a T, whether the interface holds a T or a pointer to one.
func As[T any](model any) (T, bool) {
	if pointer, ok := model.(*T); ok && pointer != nil {
		return *pointer, true
	}
	value, ok := model.(T)
	return value, ok
}
