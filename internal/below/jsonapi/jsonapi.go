// Package jsonapi turns JSON:API documents into flat structs, and back.
package jsonapi

import (
	"encoding/json"
	"errors"
	"fmt"
)

// Document is the body of a write.
type Document[A any] struct {
	Data struct {
		Type       string `json:"type"`
		ID         string `json:"id,omitempty"`
		Attributes A      `json:"attributes"`
	} `json:"data"`
}

// Wrap puts attributes in a document. Only an update has an id.
func Wrap[A any](kind, id string, attributes A) *Document[A] {
	doc := new(Document[A])
	doc.Data.Type = kind
	doc.Data.ID = id
	doc.Data.Attributes = attributes
	return doc
}

// Wire is a pointer to a resource's attributes as the server writes them. Such a
// struct embeds the flat T, and shadows its times.
type Wire[T any] interface {
	comparable
	Kind() string
	Flatten(id string) *T
}

// resource is an alias because encoding/json reads a named type's name for every
// row, and a generic type's name is long.
type resource[W any] = struct {
	Type       string `json:"type"`
	ID         string `json:"id"`
	Attributes W      `json:"attributes"`
}

func flatten[W Wire[T], T any](r resource[W]) (*T, error) {
	var none W
	if r.Attributes == none || r.ID == "" || r.Type != none.Kind() {
		return nil, fmt.Errorf("no resource of type %q", none.Kind())
	}
	return r.Attributes.Flatten(r.ID), nil
}

// One decodes a document that holds one resource.
func One[W Wire[T], T any](body []byte) (*T, error) {
	var doc struct {
		Data resource[W] `json:"data"`
	}
	if err := json.Unmarshal(body, &doc); err != nil {
		return nil, err
	}
	return flatten(doc.Data)
}

// Many decodes a document that holds a list, and the count in its meta.
func Many[W Wire[T], T any](body []byte) (items []*T, count int, err error) {
	var doc struct {
		Data []resource[W] `json:"data"`
		Meta struct {
			Count int `json:"count"`
		} `json:"meta"`
	}
	if err := json.Unmarshal(body, &doc); err != nil {
		return nil, 0, err
	}
	if doc.Data == nil {
		return nil, 0, errors.New("no list of resources")
	}
	items = make([]*T, len(doc.Data))
	for i, row := range doc.Data {
		items[i], err = flatten(row)
		if err != nil {
			return nil, 0, err
		}
	}
	return items, doc.Meta.Count, nil
}
