package pool

import (
	"net/http"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

func TestATransportIsTunedOnceAndNotChanged(t *testing.T) {
	base := &http.Transport{}
	clone := tuned(base)
	assert.Same(t, clone, tuned(base))
	assert.Positive(t, clone.HTTP2.SendPingTimeout)
	assert.Zero(t, base.MaxIdleConnsPerHost)
	assert.Equal(t, time.Hour, tuned(&http.Transport{HTTP2: &http.HTTP2Config{SendPingTimeout: time.Hour}}).HTTP2.SendPingTimeout)
}
