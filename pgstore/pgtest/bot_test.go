//go:build unix

package pgtest

import (
	"bufio"
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"strings"
	"sync/atomic"
	"time"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/moderation"
	"github.com/opennotes-ai/opennotes-go/pgstore"
	"github.com/opennotes-ai/opennotes-go/publish"
	"github.com/opennotes-ai/opennotes-go/serverstub"
	"github.com/opennotes-ai/opennotes-go/webhook"
)

// botConfig reaches a replica's process as JSON, in $REPLICA_CONFIG.
type botConfig struct {
	Driver      driverName
	DSN         string
	StubURL     string
	Interval    time.Duration
	Communities int // 0 for one, by Config.Identity
}

func identity(community int) opennotes.Identity {
	scope := opennotes.PlatformCommunityID(fmt.Sprint("guild", community))
	return opennotes.Identity{Platform: opennotes.PlatformDiscord, Scope: scope, UserID: "bot"}
}

// bot is a replica. It prints what it does, and obeys the commands on its input.
type bot struct {
	publisher *publish.Publisher
	worker    *moderation.Worker
	stop      context.CancelFunc
	paused    atomic.Bool // Show does not return meanwhile
}

func replicaMain(configJSON string) error {
	var config botConfig
	if err := json.Unmarshal([]byte(configJSON), &config); err != nil {
		return err
	}
	ctx, stop := context.WithCancel(context.Background())
	defer stop()
	b := &bot{stop: stop}
	if err := b.open(ctx, config); err != nil {
		return err
	}
	go func() {
		for input := bufio.NewScanner(os.Stdin); input.Scan(); {
			fmt.Println("done", input.Text(), b.obey(ctx, input.Text()))
		}
		stop()
	}()
	runs := []func(context.Context) error{b.publisher.Run, b.worker.Run}
	together(len(runs), func(i int) {
		err := runs[i](ctx)
		fmt.Printf("ended unusable=%t %q\n", errors.Is(err, pgstore.ErrUnusable), fmt.Sprint(err))
	})()
	return nil
}

func (b *bot) open(ctx context.Context, config botConfig) error {
	db, err := sql.Open(string(config.Driver), config.DSN)
	if err != nil {
		return err
	}
	db.SetMaxOpenConns(3)
	store, err := pgstore.Open(ctx, db, "bot")
	if err != nil {
		return err
	}
	client, err := opennotes.NewClient(serverstub.KeyAdapter, opennotes.WithBaseURL(config.StubURL))
	if err != nil {
		return err
	}
	who := identity(0)
	var communities func() []opennotes.Identity
	if config.Communities > 0 {
		who = opennotes.Identity{}
		communities = func() (all []opennotes.Identity) {
			for i := range config.Communities {
				all = append(all, identity(i))
			}
			return all
		}
	}
	report := func(err error) { fmt.Printf("error %q\n", err) }
	b.publisher, err = publish.NewPublisher(publish.Config{
		Client: client, Identity: who, Communities: communities,
		Store: store.Publish, Interval: config.Interval, OnError: report,
		Show: func(_ context.Context, r *publish.Reply) (string, error) {
			fmt.Println("show", r.Request.ExternalID, "nonce", r.Nonce)
			for b.paused.Load() {
				time.Sleep(10 * time.Millisecond)
			}
			return "id", nil
		},
		Retract: func(_ context.Context, r *publish.Reply) error {
			fmt.Println("retract", r.Request.ExternalID)
			return nil
		},
	})
	if err != nil {
		return err
	}
	b.worker, err = moderation.NewWorker(moderation.Config{
		Client: client, Identity: who, Communities: communities,
		Store: store.Moderation, Interval: config.Interval, OnError: report,
		Apply: func(_ context.Context, _ *opennotes.Action, r *opennotes.Request) (string, error) {
			fmt.Println("apply", r.ExternalID)
			return "id", nil
		},
		Undo: func(context.Context, *opennotes.Action, *opennotes.Request) error { return nil },
	})
	return err
}

func (b *bot) obey(ctx context.Context, command string) (err error) {
	verb, argument, _ := strings.Cut(command, " ")
	switch verb {
	case "dismiss":
		_, err = b.publisher.Dismiss(ctx, identity(0), opennotes.NoteID(argument))
	case "refresh":
		err = b.publisher.Refresh(ctx, identity(0), argument)
	case "wake":
		b.publisher.WakeFor(identity(0))
	case "webhook":
		err = b.worker.HandleEvent(ctx, &webhook.Event{CommunityID: opennotes.CommunityID(argument)})
	case "status":
		status := b.publisher.Status()
		fmt.Printf("status healthy=%t acting=%t\n", status.Healthy(), status.Acting)
	case "pause", "resume":
		b.paused.Store(verb == "pause")
	case "stop":
		b.stop()
	}
	return err
}
