// Package schema checks input as the server's FastAPI and pydantic do, and tells
// what its database would then refuse. It knows nothing of the resources.
package schema

// Field describes one member of a body or one query parameter.
type Field struct {
	Name     string
	Rule     Rule    // for a scalar
	Fields   []Field // for an object, in place of Rule
	List     bool    // a list of such scalars or objects
	Required bool
	NotNull  bool // may be left out, but not null
	Verbatim bool // not trimmed

	// Column is the width of the database's column, in characters. Validation
	// does not know it, so a longer text fails later, with a 500.
	Column int
}

// Document describes a JSON:API body. That of an update has an id.
func Document(kind string, update bool, attributes ...Field) []Field {
	data := []Field{{Name: "type", Rule: Literal(kind), Required: true, Verbatim: true}}
	if update {
		data = append(data, Field{Name: "id", Rule: AnyText, Required: true, Verbatim: true})
	}
	data = append(data, Field{Name: "attributes", Fields: attributes, Required: true})
	return []Field{{Name: "data", Fields: data, Required: true}}
}
