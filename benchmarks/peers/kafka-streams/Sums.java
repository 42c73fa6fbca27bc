import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.ObjectReader;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.time.Instant;
import java.util.HashMap;
import java.util.Map;
import java.util.Properties;
import org.apache.kafka.common.serialization.Serdes;
import org.apache.kafka.streams.KafkaStreams;
import org.apache.kafka.streams.StreamsBuilder;
import org.apache.kafka.streams.StreamsConfig;
import org.apache.kafka.streams.kstream.*;
import org.apache.kafka.streams.processor.api.*;
import org.apache.kafka.streams.processor.api.Record;
import org.apache.kafka.streams.state.KeyValueStore;
import org.apache.kafka.streams.state.RocksDBConfigSetter;
import org.apache.kafka.streams.state.Stores;
import org.rocksdb.BlockBasedTableConfig;
import org.rocksdb.BloomFilter;
import org.rocksdb.Cache;
import org.rocksdb.Filter;
import org.rocksdb.LRUCache;
import org.rocksdb.Options;

/**
 * The peer in Kafka Streams: keeps the highest version of each reading, and sums per BRP and period.
 *
 * <p>A meter's day is one RocksDB entry. What a message changes goes through the repartition topic as one
 * binary record, and the record cache coalesces the sums until each commit. Arguments: broker, prefix, state
 * folder, a local midnight in epoch seconds, and optionally the commit interval in milliseconds.
 */
public class Sums {
    static final int PERIODS = 96, SECONDS = 900;

    public static class Meter { public String meter, area, brp, kind; }

    public static class Run { public String meter, start; public int minutes, version; public long[] wh; }

    static final ObjectReader METER = new ObjectMapper().readerFor(Meter.class);
    static final ObjectReader RUN = new ObjectMapper().readerFor(Run.class);

    static <T> T parse(ObjectReader reader, byte[] json) {
        try {
            return reader.readValue(json);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    record Joined(Run run, String holder) {}

    /** Gives, keyed by BRP and day, the first period's number and then the difference in each period. */
    static class Dedupe implements Processor<String, Joined, String, byte[]> {
        final long midnight;
        final Map<String, Long> starts = new HashMap<>();
        ProcessorContext<String, byte[]> context;
        KeyValueStore<String, byte[]> days;

        Dedupe(long midnight) { this.midnight = midnight; }

        @Override public void init(ProcessorContext<String, byte[]> context) {
            this.context = context;
            days = context.getStateStore("days");
        }

        @Override public void process(Record<String, Joined> record) {
            Run run = record.value().run();
            String holder = record.value().holder();
            long period = (starts.computeIfAbsent(run.start, s -> Instant.parse(s).getEpochSecond()) - midnight) / SECONDS;
            long day = period / PERIODS;
            int first = (int) (period % PERIODS), sign = holder.charAt(0) == '+' ? 1 : -1;
            // A feed of single readings is better served by an entry for each than by rewriting the day.
            boolean lone = run.wh.length == 1;
            String key = run.meter + '|' + (lone ? period : day);
            byte[] known = days.get(key);
            ByteBuffer state = ByteBuffer.wrap(known != null ? known.clone() : new byte[(lone ? 1 : PERIODS) * 12]);
            ByteBuffer change = ByteBuffer.allocate(1 + 8 * run.wh.length).put((byte) first);
            boolean changed = false;
            for (int i = 0; i < run.wh.length; i++) {
                int at = lone ? 0 : (first + i) * 12;
                boolean newer = run.version > state.getInt(at);
                change.putLong(newer ? sign * (run.wh[i] - state.getLong(at + 4)) : 0);
                if (newer) state.putInt(at, run.version).putLong(at + 4, run.wh[i]);
                changed |= newer;
            }
            if (changed) {
                days.put(key, state.array());
                context.forward(new Record<>(holder.substring(1) + '|' + day, change.array(), record.timestamp()));
            }
        }
    }

    static byte[] add(String key, byte[] difference, byte[] before) {
        ByteBuffer change = ByteBuffer.wrap(difference), sums = ByteBuffer.wrap(before.clone());
        for (int at = change.get() * 8; change.hasRemaining(); at += 8) sums.putLong(at, sums.getLong(at) + change.getLong());
        return sums.array();
    }

    /** Most look-ups are of a day that is not there yet, so filters answer them, in the memtable too. */
    public static class Tuning implements RocksDBConfigSetter {
        static final Cache BLOCKS = new LRUCache(512L << 20);
        final Filter filter = new BloomFilter(10);

        @Override public void setConfig(String store, Options options, Map<String, Object> settings) {
            var table = (BlockBasedTableConfig) options.tableFormatConfig();
            options.setTableFormatConfig(table.setBlockCache(BLOCKS).setFilterPolicy(filter));
            options.setWriteBufferSize(64L << 20);
            options.setMemtablePrefixBloomSizeRatio(0.02);
            options.setMemtableWholeKeyFiltering(true);
        }

        @Override public void close(String store, Options options) { filter.close(); }
    }

    public static void main(String[] args) {
        String prefix = args[1];
        long midnight = Long.parseLong(args[3]);
        var bytes = Consumed.with(Serdes.String(), Serdes.ByteArray());
        StreamsBuilder builder = new StreamsBuilder();
        builder.addStateStore(Stores.keyValueStoreBuilder(Stores.persistentKeyValueStore("days"), Serdes.String(), Serdes.ByteArray()));
        KTable<String, String> meters = builder.stream(prefix + ".meters", bytes)
            .mapValues(json -> {
                Meter meter = parse(METER, json);
                return (meter.kind.equals("production") ? "+" : "-") + meter.brp;
            })
            .toTable(Materialized.with(Serdes.String(), Serdes.String()));
        builder.stream(prefix + ".readings", bytes)
            .join(meters, (json, holder) -> new Joined(parse(RUN, json), holder))
            .process(() -> new Dedupe(midnight), "days")
            .groupByKey(Grouped.with(Serdes.String(), Serdes.ByteArray()))
            .aggregate(() -> new byte[PERIODS * 8], Sums::add, Materialized.with(Serdes.String(), Serdes.ByteArray()))
            .toStream()
            .<String, String>process(() -> new ContextualProcessor<String, byte[], String, String>() {
                @Override public void process(Record<String, byte[]> record) {
                    String[] key = record.key().split("\\|");
                    ByteBuffer sums = ByteBuffer.wrap(record.value());
                    for (int i = 0; i < PERIODS; i++) {
                        long start = midnight + (Long.parseLong(key[1]) * PERIODS + i) * SECONDS;
                        context().forward(new Record<>(key[0] + '|' + start, Long.toString(sums.getLong()), record.timestamp()));
                    }
                }
            })
            .to(prefix + ".sums", Produced.with(Serdes.String(), Serdes.String()));

        Properties settings = new Properties();
        settings.put(StreamsConfig.APPLICATION_ID_CONFIG, prefix + "-streams");
        settings.put(StreamsConfig.BOOTSTRAP_SERVERS_CONFIG, args[0]);
        settings.put(StreamsConfig.STATE_DIR_CONFIG, args[2]);
        settings.put(StreamsConfig.PROCESSING_GUARANTEE_CONFIG, StreamsConfig.EXACTLY_ONCE_V2);
        settings.put(StreamsConfig.NUM_STREAM_THREADS_CONFIG, Runtime.getRuntime().availableProcessors());
        settings.put(StreamsConfig.COMMIT_INTERVAL_MS_CONFIG, args.length > 4 ? Long.parseLong(args[4]) : 500);
        settings.put(StreamsConfig.STATESTORE_CACHE_MAX_BYTES_CONFIG, 128 << 20);
        settings.put(StreamsConfig.MAX_TASK_IDLE_MS_CONFIG, -1);
        settings.put(StreamsConfig.ROCKSDB_CONFIG_SETTER_CLASS_CONFIG, Tuning.class);
        settings.put(StreamsConfig.consumerPrefix("max.poll.records"), 5000);
        settings.put(StreamsConfig.consumerPrefix("max.partition.fetch.bytes"), 4 << 20);
        settings.put(StreamsConfig.consumerPrefix("receive.buffer.bytes"), 1 << 20);
        settings.put(StreamsConfig.producerPrefix("send.buffer.bytes"), 1 << 20);
        settings.put(StreamsConfig.producerPrefix("linger.ms"), 100);
        settings.put(StreamsConfig.producerPrefix("compression.type"), "lz4");
        settings.put(StreamsConfig.producerPrefix("batch.size"), 1 << 18);
        KafkaStreams streams = new KafkaStreams(builder.build(), settings);
        streams.start();
        Runtime.getRuntime().addShutdownHook(new Thread(() -> streams.close(Duration.ofSeconds(5))));
    }
}
