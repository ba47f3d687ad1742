package serverstub_test

import (
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/internal/testkit/recording"
	"github.com/opennotes-ai/opennotes-go/serverstub"
	"github.com/opennotes-ai/opennotes-go/webhook"
)

var dana = opennotes.Identity{Platform: opennotes.PlatformDiscord, Scope: "guild", UserID: "1"}

type delivery struct {
	body  string
	event *webhook.Event
}

// listen registers a receiver that answers with statuses, and then with 200.
func listen(t *testing.T, stub *serverstub.Server, events []opennotes.EventType, statuses ...int) func() delivery {
	verifier, err := webhook.NewVerifier("secret")
	require.NoError(t, err)
	received, answers := make(chan delivery, 100), make(chan int, len(statuses))
	for _, status := range statuses {
		answers <- status
	}
	close(answers)
	receiver := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		event, err := verifier.Verify(r.Header, body)
		assert.NoError(t, err)
		received <- delivery{string(body), event}
		w.WriteHeader(max(<-answers, 200))
	}))
	t.Cleanup(receiver.Close)
	_, err = stub.Client().Webhooks.Register(t.Context(), dana, opennotes.RegisterWebhookParams{URL: receiver.URL, Secret: opennotes.NewSecret("secret"), Events: events})
	require.NoError(t, err)
	return func() delivery {
		select {
		case d := <-received:
			return d
		case <-time.After(time.Minute):
			require.FailNow(t, "no delivery came")
			return delivery{}
		}
	}
}

// The stub is put through the changes behind each real delivery, and must send
// the same bytes but for ids and times.
func TestDeliveriesHaveTheServersWireForm(t *testing.T) {
	recorded, err := recording.Read[struct{ Name, Body string }]("../testdata/deliveries.jsonl")
	require.NoError(t, err)
	require.Len(t, recorded, 13)
	stub := serverstub.Start(t)
	next := listen(t, stub, nil)
	actions := map[string]opennotes.ActionID{}
	for _, r := range recorded {
		var want struct {
			EventID          string          `json:"event_id"`
			ActionID         string          `json:"action_id"`
			Evidence         json.RawMessage `json:"classifier_evidence"`
			PlatformActionID string          `json:"platform_action_id"`
			OverturnedReason string          `json:"overturned_reason"`
		}
		require.NoError(t, json.Unmarshal([]byte(r.Body), &want))
		if want.Evidence == nil {
			_, err := stub.Client().Actions.Move(t.Context(), dana, actions[want.ActionID], opennotes.MoveActionParams{
				State: opennotes.ActionState(r.Name), PlatformActionID: want.PlatformActionID, OverturnedReason: want.OverturnedReason,
			})
			require.NoError(t, err)
		} else {
			req := submit(t, stub, dana, r.Name)
			evidence := strings.NewReplacer("10000000000000000", "1e16", "0.0001", "1E-4").Replace(string(want.Evidence))
			require.Equal(t, 201, send(t, stub, "POST /api/v2/moderation-actions", `{"request_id":"`+string(req.ID)+`","community_server_id":"`+string(req.CommunityID)+
				`","action_type":"hide","action_tier":"tier_2_consensus","review_group":"community","classifier_evidence":`+evidence+`}`).status)
		}
		got := next()
		actions[want.ActionID] = got.event.ActionID
		blank := func(body, eventID string) string {
			return timePattern.ReplaceAllString(uuidPattern.ReplaceAllString(strings.Replace(body, eventID, "", 1), ""), "")
		}
		assert.Equal(t, blank(r.Body, want.EventID), blank(got.body, got.event.ID), r.Name)
	}
}

func TestAppliedIsSentOnceOverTwoRounds(t *testing.T) {
	stub := serverstub.Start(t)
	id, err := stub.ProposeAction(serverstub.Proposal{RequestID: submit(t, stub, dana, "p").ID})
	require.NoError(t, err)
	next := listen(t, stub, nil)
	for _, state := range []opennotes.ActionState{"applied", "overturned", "scan_exempt", "proposed", "applied", "overturned"} {
		_, err := stub.Client().Actions.Move(t.Context(), dana, id, opennotes.MoveActionParams{State: state})
		require.NoError(t, err)
	}
	for _, want := range []opennotes.EventType{opennotes.EventActionApplied, opennotes.EventActionOverturned, opennotes.EventActionOverturned} {
		assert.Equal(t, want, next().event.Type)
	}
}

func TestDeliveriesAreFilteredAndRetriedAsOnTheServer(t *testing.T) {
	stub := serverstub.Start(t)
	next := listen(t, stub, []opennotes.EventType{opennotes.EventActionProposed}, 500, 429, 503, 400)
	propose := func(who opennotes.Identity, post string) opennotes.ActionID {
		id, err := stub.ProposeAction(serverstub.Proposal{RequestID: submit(t, stub, who, post).ID})
		require.NoError(t, err)
		return id
	}
	propose(alice, "in another community")
	givenUp, refused := propose(dana, "a"), propose(dana, "b")
	_, err := stub.Client().Actions.Move(t.Context(), dana, refused, opennotes.MoveActionParams{State: opennotes.ActionDismissed})
	require.NoError(t, err)
	last := propose(dana, "c")
	for _, want := range []opennotes.ActionID{givenUp, givenUp, givenUp, refused, last} {
		assert.Equal(t, want, next().event.ActionID)
	}
}
