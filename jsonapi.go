package opennotes

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
)

// envelope wraps attributes as the body of a write. Only an update has an id.
func envelope[A any](kind, id string, attributes A) any {
	type data struct {
		Type       string `json:"type"`
		ID         string `json:"id,omitempty"`
		Attributes A      `json:"attributes"`
	}
	return &struct {
		Data data `json:"data"`
	}{data{kind, id, attributes}}
}

// wire is a pointer to a resource's attributes as the server writes them. Each
// such struct embeds the public T and shadows its times.
type wire[T any] interface {
	comparable
	kind() string
	flatten(id string) *T
}

// resource is an alias because encoding/json reads a named type's name for every
// row, and a generic type's name is long.
type resource[W any] = struct {
	Type       string `json:"type"`
	ID         string `json:"id"`
	Attributes W      `json:"attributes"`
}

func flatten[W wire[T], T any](r resource[W]) (*T, error) {
	var none W
	if r.Attributes == none || r.ID == "" || r.Type != none.kind() {
		return nil, fmt.Errorf("no resource of type %q", none.kind())
	}
	return r.Attributes.flatten(r.ID), nil
}

// fetchOne makes a call whose answer is one resource.
func fetchOne[W wire[T], T any](ctx context.Context, c *Client, who Identity, op call) (*T, error) {
	var result *T
	op.decode = func(body []byte) error {
		var doc struct {
			Data resource[W] `json:"data"`
		}
		err := json.Unmarshal(body, &doc)
		if err == nil {
			result, err = flatten(doc.Data)
		}
		return err
	}
	if err := c.do(ctx, who, op); err != nil {
		return nil, err
	}
	return result, nil
}

// fetchPage makes a call whose answer is a list of resources.
func fetchPage[W wire[T], T any](ctx context.Context, c *Client, who Identity, op call) (*Page[T], error) {
	var page Page[T]
	op.many = true
	op.decode = func(body []byte) error {
		var doc struct {
			Data []resource[W] `json:"data"`
			Meta struct {
				Count int `json:"count"`
			} `json:"meta"`
		}
		err := json.Unmarshal(body, &doc)
		if err == nil && doc.Data == nil {
			err = errors.New("no list of resources")
		}
		page = Page[T]{Items: make([]*T, len(doc.Data)), Total: doc.Meta.Count}
		for i := 0; i < len(doc.Data) && err == nil; i++ {
			page.Items[i], err = flatten(doc.Data[i])
		}
		return err
	}
	if err := c.do(ctx, who, op); err != nil {
		return nil, err
	}
	return &page, nil
}

// expectNoContent keeps a login page from passing as a success with no body.
func expectNoContent(body []byte) error {
	if len(body) > 0 {
		return errors.New("a body where none belongs")
	}
	return nil
}
