package adaptertest_test

import (
	"context"
	"errors"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/adapter"
	"github.com/opennotes-ai/opennotes-go/adapter/adaptertest"
)

type (
	ctx     = context.Context
	post    = adapter.Post
	message = adapter.Message
)

var errRefused = errors.New("400 Bad Request")

// variant is the platform in memory, with methods and a fixture that a test can replace.
type variant struct {
	memory  *adaptertest.Platform
	fixture adaptertest.Fixture

	read         func(ctx, post) (post, error)
	put, find    func(ctx, message) (string, error)
	remove       func(ctx, message) error
	hide, unhide hideFunc // nil leaves the method out
}

func (v *variant) Read(c ctx, p post) (post, error)      { return v.read(c, p) }
func (v *variant) Put(c ctx, m message) (string, error)  { return v.put(c, m) }
func (v *variant) Find(c ctx, m message) (string, error) { return v.find(c, m) }
func (v *variant) Remove(c ctx, m message) error         { return v.remove(c, m) }

type (
	hideFunc   func(ctx, post) error
	unhideFunc func(ctx, post) error
)

func (f hideFunc) Hide(c ctx, p post) error     { return f(c, p) }
func (f unhideFunc) Unhide(c ctx, p post) error { return f(c, p) }

func check(c ctx, change func(*variant)) error {
	m := adaptertest.NewPlatform()
	v := &variant{m, fixtureOf(m), m.Read, m.Put, m.Find, m.Remove, m.Hide, m.Unhide}
	change(v)
	var platform adapter.Platform = v
	switch {
	case v.hide != nil && v.unhide != nil:
		platform = struct {
			*variant
			hideFunc
			unhideFunc
		}{v, v.hide, unhideFunc(v.unhide)}
	case v.hide != nil:
		platform = struct {
			*variant
			hideFunc
		}{v, v.hide}
	case v.unhide != nil:
		platform = struct {
			*variant
			unhideFunc
		}{v, unhideFunc(v.unhide)}
	}
	return adaptertest.TestPlatform(c, platform, v.fixture)
}

// findBy makes Find return the first message that matches.
func (v *variant) findBy(matches func(stored, wanted message) bool) {
	v.find = func(_ ctx, wanted message) (string, error) {
		for _, stored := range v.memory.Messages() {
			if matches(stored, wanted) {
				return stored.ID, nil
			}
		}
		return "", nil
	}
}

// editWith replaces Put for messages that have an ID.
func (v *variant) editWith(edit func(ctx, message) (string, error)) {
	v.put = func(c ctx, m message) (string, error) {
		if m.ID == "" {
			return v.memory.Put(c, m)
		}
		return edit(c, m)
	}
}

func (v *variant) readWith(change func(*post)) {
	v.read = func(c ctx, p post) (post, error) {
		p, err := v.memory.Read(c, p)
		change(&p)
		return p, err
	}
}

func (v *variant) stored(id string) (m message, found bool) {
	all := v.memory.Messages()
	i := slices.IndexFunc(all, func(m message) bool { return m.ID == id })
	if i < 0 {
		return m, false
	}
	return all[i], true
}

func (v *variant) isDeleted(c ctx, p post) bool {
	_, err := v.memory.Read(c, p)
	return err != nil
}

func (v *variant) removeUnder(p post) {
	for _, m := range v.memory.Messages() {
		if m.Post.ID == p.ID {
			v.memory.DeleteMessage(m.ID)
		}
	}
}

func (v *variant) deleteMessagesWithTheirPost() {
	v.fixture.DeletePost = func(_ ctx, p post) error {
		v.memory.DeletePost(p)
		v.removeUnder(p)
		return nil
	}
}

// unwrapped returns an error that no longer matches ErrGone.
func unwrapped(err error) error {
	if err != nil {
		return errRefused
	}
	return nil
}

func TestPlatformsThatKeepTheContractPass(t *testing.T) {
	for name, change := range map[string]func(*variant){
		"the one in memory": func(*variant) {},
		"one that cannot hide": func(v *variant) {
			v.hide, v.unhide, v.fixture.Hidden = nil, nil, nil
		},
		"like Matrix: a hide is a redaction, and the messages stay": func(v *variant) {
			v.hide, v.unhide, v.fixture.Hidden = v.fixture.DeletePost, nil, nil
		},
		"like Discord: a hide is a deletion, Read has no text, and no nonce is stored": func(v *variant) {
			v.unhide, v.fixture.Hidden = nil, nil
			v.hide = func(c ctx, p post) error {
				_, err := v.memory.Read(c, p)
				v.memory.DeletePost(p)
				return err
			}
			v.readWith(func(p *post) { p.Text = "" })
			v.findBy(func(stored, wanted message) bool {
				return stored.Note.ID == wanted.Note.ID && uuid.Validate(string(wanted.Note.ID)) == nil
			})
		},
		"a forum whose messages go with their post": func(v *variant) {
			v.deleteMessagesWithTheirPost()
			v.hide = func(c ctx, p post) error {
				v.removeUnder(p)
				return v.memory.Hide(c, p)
			}
			v.find = func(c ctx, m message) (string, error) {
				if v.isDeleted(c, m.Post) {
					return "", adapter.ErrGone
				}
				return v.memory.Find(c, m)
			}
		},
		"a forum where only the bot sees a hidden post's messages": func(v *variant) {
			list := v.fixture.Messages
			v.fixture.Messages = func(c ctx, p post) ([]adaptertest.Posted, error) {
				if v.memory.Hidden(p) {
					return nil, adapter.ErrGone
				}
				return list(c, p)
			}
		},
		"one whose Read takes a hidden post for gone": func(v *variant) {
			v.fixture.Hidden = nil
			v.read = func(c ctx, p post) (post, error) {
				if v.memory.Hidden(p) {
					return post{}, adapter.ErrGone
				}
				return v.memory.Read(c, p)
			}
		},
		"one that needs the identity, and returns nil for a second Remove": func(v *variant) {
			v.remove = func(c ctx, m message) error {
				if who, _ := opennotes.IdentityFromContext(c); who != v.fixture.Identity {
					return errRefused
				}
				_ = v.memory.Remove(c, m)
				return nil
			}
		},
	} {
		assert.NoError(t, check(t.Context(), change), name)
	}
}

type brokenPlatform struct {
	name   string
	want   string // in the error's first line
	change func(*variant)
}

var brokenReads = []brokenPlatform{
	{"Read returns what it was given", `its author, given only its ID and its ChannelID, but the AuthorID is ""`, func(v *variant) {
		v.read = func(_ ctx, p post) (post, error) { return p, nil }
	}},
	{"Read returns markup", "as if the post had been edited", func(v *variant) {
		v.readWith(func(p *post) { p.Text = "<p>" + p.Text + "</p>" })
	}},
	{"Read returns the channel's name", "as if the post had moved", func(v *variant) {
		v.readWith(func(p *post) { p.ChannelID = "#news" })
	}},
	{"Read returns another kind of id", `but the ID is "#1"`, func(v *variant) {
		v.readWith(func(p *post) { p.ID = "#" + p.ID })
	}},
	{"Read does not wrap ErrGone", "Read must return ErrGone for a deleted post, but its error does not wrap", func(v *variant) {
		v.read = func(c ctx, p post) (post, error) {
			p, err := v.memory.Read(c, p)
			return p, unwrapped(err)
		}
	}},
	{"Read returns a deleted post's shell", "Read must return ErrGone for a deleted post, but it returned no error", func(v *variant) {
		v.read = func(c ctx, p post) (post, error) {
			p, _ = v.memory.Read(c, p)
			return p, nil
		}
	}},
}

var brokenPuts = []brokenPlatform{
	{"Put posts twice", "Put must post one new message", func(v *variant) {
		v.put = func(c ctx, m message) (string, error) {
			_, _ = v.memory.Put(c, m)
			return v.memory.Put(c, m)
		}
	}},
	{"Put does nothing", "Put must post one new message", func(v *variant) {
		v.put = func(ctx, message) (string, error) { return "1", nil }
	}},
	{"Put returns no id", "return its id, but the id is empty", func(v *variant) {
		v.put = func(c ctx, m message) (string, error) {
			_, err := v.memory.Put(c, m)
			return "", err
		}
	}},
	{"Put leaves out the note", "Put must show the note's text in a reply", func(v *variant) {
		v.put = func(c ctx, m message) (string, error) {
			m.Note.Summary = "A note."
			return v.memory.Put(c, m)
		}
	}},
	{"Put takes a note's second message for a repeat", "removing: Put must post one new message for a new nonce", func(v *variant) {
		var sent sync.Map
		v.put = func(c ctx, m message) (string, error) {
			if id, repeat := sent.Load(m.Note.ID); repeat && m.ID == "" {
				return id.(string), nil
			}
			id, err := v.memory.Put(c, m)
			sent.LoadOrStore(m.Note.ID, id)
			return id, err
		}
	}},
	{"Put keeps one message for each post", "Put must post each of several messages", func(v *variant) {
		var one sync.Mutex
		v.put = func(c ctx, m message) (string, error) {
			one.Lock()
			defer one.Unlock()
			if m.ID == "" && !v.isDeleted(c, m.Post) {
				v.removeUnder(m.Post)
			}
			return v.memory.Put(c, m)
		}
	}},
	{"Put replies to a deleted post", "Put must return ErrGone, and post nothing, if the post to reply to was deleted", func(v *variant) {
		v.put = func(c ctx, m message) (string, error) {
			v.memory.RestorePost(m.Post)
			return v.memory.Put(c, m)
		}
	}},
	{"an edit is a new post", "Put must edit the message that m.ID names", func(v *variant) {
		v.editWith(func(c ctx, m message) (string, error) {
			m.ID = ""
			return v.memory.Put(c, m)
		})
	}},
	{"an edit does nothing", "Put must edit an announcement into the reply", func(v *variant) {
		v.editWith(func(_ ctx, m message) (string, error) { return m.ID, nil })
	}},
	{"an edit returns an id of its own", `return the same id, but it returned "edit"`, func(v *variant) {
		v.editWith(func(c ctx, m message) (string, error) {
			_, err := v.memory.Put(c, m)
			return "edit", err
		})
	}},
	{"an edit that changes nothing is refused", "even if nothing changes", func(v *variant) {
		v.editWith(func(c ctx, m message) (string, error) {
			if old, found := v.stored(m.ID); found && *old.Note == *m.Note {
				return "", errRefused
			}
			return v.memory.Put(c, m)
		})
	}},
	{"an edit keeps the old text", "Put must show the note's present text", func(v *variant) {
		v.editWith(func(c ctx, m message) (string, error) {
			if old, found := v.stored(m.ID); found {
				m.Note = old.Note
			}
			return v.memory.Put(c, m)
		})
	}},
	{"a reply stays a reply", "Put must edit a reply back into an announcement", func(v *variant) {
		v.editWith(func(c ctx, m message) (string, error) {
			m.Announcement = false
			return v.memory.Put(c, m)
		})
	}},
	{"an edit of a removed message posts it again", "Put must return ErrGone, and post nothing, if the message to edit was removed", func(v *variant) {
		v.editWith(func(c ctx, m message) (string, error) {
			if _, found := v.stored(m.ID); !found {
				m.ID = ""
			}
			return v.memory.Put(c, m)
		})
	}},
}

var brokenFinds = []brokenPlatform{
	{"Find finds nothing", "Find must return the id of the message that was posted with m.Nonce", func(v *variant) {
		v.findBy(func(_, _ message) bool { return false })
	}},
	{"Find fails where there is none", `Find must return "" and no error for a message that was never posted`, func(v *variant) {
		v.find = func(ctx, message) (string, error) { return "", adapter.ErrGone }
	}},
	{"Find takes any message under the post", "Find must not return the message of another note", func(v *variant) {
		v.findBy(func(stored, wanted message) bool { return stored.Post.ID == wanted.Post.ID })
	}},
	{"Find goes by the note's text", "Find must find a message after an edit", func(v *variant) {
		v.findBy(func(stored, wanted message) bool { return stored.Note.Summary == wanted.Note.Summary })
	}},
	{"Find knows only replies", "Find must find an announcement", func(v *variant) {
		v.findBy(func(stored, wanted message) bool { return stored.Nonce == wanted.Nonce && !stored.Announcement })
	}},
	{"Find needs a whole note", "Find must find the message of a deleted note", func(v *variant) {
		v.findBy(func(stored, wanted message) bool { return stored.Nonce == wanted.Nonce && wanted.Note.Summary != "" })
	}},
	{"Find believes m.ID", "for the ID of a removed message", func(v *variant) {
		v.find = func(c ctx, m message) (string, error) {
			if m.ID != "" {
				return m.ID, nil
			}
			return v.memory.Find(c, m)
		}
	}},
	{"Find remembers a removed message", "for the nonce of a removed message", func(v *variant) {
		found := map[string]string{}
		v.find = func(c ctx, m message) (string, error) {
			if id, _ := v.memory.Find(c, m); id != "" {
				found[m.Nonce] = id
			}
			return found[m.Nonce], nil
		}
	}},
	{"Find gives up on a deleted post", "Find must find a message that is still there although its post is deleted", func(v *variant) {
		v.findBy(func(stored, wanted message) bool {
			return stored.Nonce == wanted.Nonce && !v.isDeleted(context.Background(), wanted.Post)
		})
	}},
	{"Find fails once the thread is gone", `Find must return "" or ErrGone for a message that went with its deleted post`, func(v *variant) {
		v.deleteMessagesWithTheirPost()
		v.find = func(c ctx, m message) (string, error) {
			if v.isDeleted(c, m.Post) {
				return "", errRefused
			}
			return v.memory.Find(c, m)
		}
	}},
}

var brokenRemoves = []brokenPlatform{
	{"Remove does nothing", "Remove must remove the message that m.ID names", func(v *variant) {
		v.remove = func(ctx, message) error { return nil }
	}},
	{"Remove fails the second time", "Remove must return nil or ErrGone for a message that is gone already", func(v *variant) {
		v.remove = func(c ctx, m message) error { return unwrapped(v.memory.Remove(c, m)) }
	}},
	{"Remove takes every message under the post", "Remove must remove the message that m.ID names, and no other", func(v *variant) {
		v.remove = func(_ ctx, m message) error {
			v.removeUnder(m.Post)
			return nil
		}
	}},
	{"Remove gives up on a deleted post", "Remove must remove a message that is still there although its post is deleted", func(v *variant) {
		v.remove = func(c ctx, m message) error {
			if v.isDeleted(c, m.Post) {
				return nil
			}
			return v.memory.Remove(c, m)
		}
	}},
}

var brokenHides = []brokenPlatform{
	{"Hide does nothing", "Hide must take the post out of view, but Fixture.Hidden returns false", func(v *variant) {
		v.hide = func(ctx, post) error { return nil }
	}},
	{"nothing shows that Hide works", "set Fixture.Hidden", func(v *variant) { v.fixture.Hidden = nil }},
	{"Hide toggles", "Hide must succeed on a hidden post, and leave it hidden", func(v *variant) {
		v.hide = func(c ctx, p post) error {
			if v.memory.Hidden(p) {
				return v.memory.Unhide(c, p)
			}
			return v.memory.Hide(c, p)
		}
	}},
	{"Hide does not wrap ErrGone", "Hide must return nil or ErrGone for a deleted post", func(v *variant) {
		v.hide = func(c ctx, p post) error { return unwrapped(v.memory.Hide(c, p)) }
	}},
	{"Unhide does nothing", "Unhide must bring the post back into view", func(v *variant) {
		v.unhide = func(ctx, post) error { return nil }
	}},
	{"Unhide fails on a visible post", "Unhide must succeed on a visible post", func(v *variant) {
		v.unhide = func(c ctx, p post) error {
			if !v.isDeleted(c, p) && !v.memory.Hidden(p) {
				return errRefused
			}
			return v.memory.Unhide(c, p)
		}
	}},
	{"Unhide comes without Hide", "must have Hide too", func(v *variant) { v.hide = nil }},
}

var brokenFixtures = []brokenPlatform{
	{"it lacks a function", "needs NewPost, DeletePost and Messages", func(v *variant) { v.fixture.Messages = nil }},
	{"it lacks the identity", "Identity.Scope is required", func(v *variant) { v.fixture.Identity.Scope = "" }},
	{"it makes no post", "Fixture.NewPost must make a post", func(v *variant) {
		v.fixture.NewPost = func(ctx, string) (post, error) { return post{}, nil }
	}},
	{"it cannot list", "Fixture.Messages must list", func(v *variant) {
		v.fixture.Messages = func(ctx, post) ([]adaptertest.Posted, error) { return nil, errRefused }
	}},
}

func TestEachBrokenPlatformIsToldWhatItMustDo(t *testing.T) {
	for _, tc := range slices.Concat(brokenReads, brokenPuts, brokenFinds, brokenRemoves, brokenHides, brokenFixtures) {
		t.Run(tc.name, func(t *testing.T) {
			err := check(t.Context(), tc.change)
			require.Error(t, err)
			firstLine, _, _ := strings.Cut(err.Error(), "\n")
			assert.Contains(t, firstLine, tc.want)
		})
	}
}

func TestOneRunReportsSeveralFaultsWithTheirCauses(t *testing.T) {
	err := check(t.Context(), func(v *variant) {
		v.editWith(func(ctx, message) (string, error) { return "", errRefused })
		v.unhide = func(ctx, post) error { return nil }
	})
	assert.ErrorIs(t, err, errRefused)
	assert.ErrorContains(t, err, "Put must edit")
	assert.ErrorContains(t, err, "Unhide must")
}

func TestACheckThatIsCutShortDoesNotPass(t *testing.T) {
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	assert.ErrorIs(t, check(ended, func(*variant) {}), context.Canceled)
}
