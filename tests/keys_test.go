package tests

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/http/cookiejar"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

func keys(next func() (string, error)) opennotes.Option {
	return opennotes.WithKeyFunc(func(context.Context) (string, error) { return next() })
}

func TestWhatComesAlongWithACopiedKeyIsDropped(t *testing.T) {
	stub := serverstub.Start(t)
	for _, form := range []string{"Bearer %s", "bearer\t%s\r\n", `"%s"`, "'%s'", `"Bearer %s"`, `Bearer "%s"`, "\uFEFF%s", "“%s”"} {
		key := fmt.Sprintf(form, serverstub.KeyAdapter)
		fixed, err := opennotes.NewClient(key, opennotes.WithBaseURL(stub.URL()))
		require.NoError(t, err, form)
		for _, client := range []*opennotes.Client{fixed, stub.Client(keys(func() (string, error) { return key, nil }))} {
			assert.NoError(t, errOf(client.Ratings.Thresholds(t.Context(), alice)), form)
		}
	}
}

func TestASlipInAKeyIsNamedWithoutTheKey(t *testing.T) {
	for key, want := range map[string]string{
		"Bearer ": "empty", //nolint:gocritic // the space is the slip
		"Bearer":  "empty", `""`: "empty", "OPENNOTES_API_KEY=" + testKey: "name of a variable", "${OPENNOTES_API_KEY}": "name of a variable",
		"Authorization: Bearer " + testKey: "no header name", testKey + " # production": "comment", testKey + "\u200b": "invisible",
	} {
		_, err := opennotes.NewClient(key)
		require.ErrorIs(t, err, opennotes.ErrInvalidArgument, key)
		assert.ErrorContains(t, err, want)
		assert.NotContains(t, err.Error(), testKey)
	}
}

func TestEachAttemptCarriesTheKeyOfTheMomentAndNoneIsEchoed(t *testing.T) {
	var sent []string
	n := 0
	jar, err := cookiejar.New(nil)
	require.NoError(t, err)
	client, _ := serve(t, func(w http.ResponseWriter, r *http.Request) {
		sent = append(sent, r.Header.Get("Authorization")+" "+r.Header.Get("X-Api-Key")+" "+r.Header.Get("Cookie"))
		answer(503, fmt.Sprint(sent), "Set-Cookie", "route=a")(w, r)
	}, keys(func() (string, error) { n++; return fmt.Sprint("opk_rotated_", n), nil }),
		opennotes.WithLegacyKeyHeader(), opennotes.WithMaxRetries(2), opennotes.WithHTTPClient(&http.Client{Jar: jar}))
	err = errOf(client.Requests.Get(t.Context(), alice, noID))
	assert.Equal(t, []string{
		"Bearer opk_rotated_1 opk_rotated_1 ", "Bearer opk_rotated_2 opk_rotated_2 route=a", "Bearer opk_rotated_3 opk_rotated_3 route=a",
	}, sent)
	assert.ErrorContains(t, err, "[redacted]")
	assert.NotContains(t, fmt.Sprintf("%v %+v", err, client), "opk_rotated")
}

func TestWithoutAKeyNothingIsSent(t *testing.T) {
	errVault := errors.New("the vault is sealed")
	for cause, next := range map[error]func() (string, error){
		errVault:                     func() (string, error) { return "", errVault },
		opennotes.ErrInvalidArgument: func() (string, error) { return "two words", nil },
	} {
		client, calls := serve(t, answer(201, someRequest), keys(next))
		err := errOf(client.Requests.Create(t.Context(), alice, post("p")))
		assert.ErrorIs(t, err, cause)
		assert.NotErrorIs(t, err, opennotes.ErrOutcomeUnknown)
		assert.Zero(t, calls.Load())
	}
}

func TestAKeyFunctionLearnsWhoIsCalling(t *testing.T) {
	stub := serverstub.Start(t)
	client, err := opennotes.NewClient("", opennotes.WithBaseURL(stub.URL()), opennotes.WithKeyFunc(func(ctx context.Context) (string, error) {
		who, _ := opennotes.IdentityFromContext(ctx)
		return map[opennotes.Identity]string{alice: serverstub.KeyAdapter, bob: serverstub.KeyRevoked}[who], nil
	}))
	require.NoError(t, err)
	assert.NoError(t, errOf(client.Ratings.Thresholds(t.Context(), alice)))
	assert.ErrorAs(t, errOf(client.Ratings.Thresholds(t.Context(), bob)), new(*opennotes.AuthError))
}
