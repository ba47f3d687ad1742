package pgstore

import (
	"context"
	"database/sql"
	"encoding/json"
	"fmt"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/internal/above/lease"
)

// The wake-ups that wait for a leader are one row, which holds a JSON array without
// repeats, oldest first. So they need no DELETE, and take bounded room if nobody leads.
const (
	maxWakeUps     = 10_000 // beyond which the oldest are dropped
	maxWakeUpBytes = 10_000
)

var mergeWakeUps = conflict(fmt.Sprintf(`DO UPDATE SET record = (
	SELECT jsonb_agg(wake_up ORDER BY place)::text FROM (
		SELECT wake_up, max(place) AS place
		FROM jsonb_array_elements_text(stored.record::jsonb || excluded.record::jsonb)
			WITH ORDINALITY AS merged (wake_up, place)
		GROUP BY wake_up ORDER BY max(place) DESC LIMIT %d) AS newest)`, maxWakeUps))

func (p *part) sendWakeUps(ctx context.Context, wakeUps []lease.WakeUp) error {
	for _, w := range wakeUps {
		if !isLine(string(w)) || len(w) > maxWakeUpBytes {
			return fmt.Errorf("%w: a wake-up must be at most %d bytes of UTF-8 without control characters",
				opennotes.ErrInvalidArgument, maxWakeUpBytes)
		}
	}
	if len(wakeUps) == 0 {
		return nil
	}
	r, err := newRow(p.wakeUps, wakeUps[max(0, len(wakeUps)-maxWakeUps):])
	if err != nil {
		return err
	}
	return p.add(ctx, mergeWakeUps, r)
}

// takeWakeUps reads the wake-ups, and then removes those that it has read. An equal one
// that is sent in between is removed too, and rightly: the caller has yet to act on it.
func (p *part) takeWakeUps(ctx context.Context) ([]lease.WakeUp, error) {
	selection := `SELECT record FROM opennotes_records WHERE ` + p.wakeUps.matches() + ` AND record <> '[]'`
	var taken []lease.WakeUp
	err := p.database.call(ctx, func(ctx context.Context, c connection) error {
		// This is the only exchange when there are none.
		waiting, err := c.exec(ctx, selection)
		if err != nil || waiting == 0 {
			return err
		}
		stored := `[]`
		err = c.query(ctx, isWritable, selection, func(row *sql.Rows) error { return row.Scan(&stored) })
		if err != nil {
			return err
		}
		if err := json.Unmarshal([]byte(stored), &taken); err != nil {
			return damaged(kindWakeUps, p.wakeUps.id, err)
		}
		_, err = c.exec(ctx, `UPDATE opennotes_records SET record = (
			SELECT coalesce(jsonb_agg(wake_up ORDER BY place), '[]')::text
			FROM jsonb_array_elements_text(record::jsonb) WITH ORDINALITY AS waiting (wake_up, place)
			WHERE wake_up NOT IN (SELECT jsonb_array_elements_text(`+text(stored)+`::jsonb)))
			WHERE `+p.wakeUps.matches())
		return err
	})
	if err != nil {
		return nil, err
	}
	return taken, nil
}
