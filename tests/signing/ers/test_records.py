import os
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from signing.errors import SigningError
from signing.ers.records import MAX_STAMPS, ArchiveTimeStamp, EvidenceRecord, file_leaf, renewal_group
from signing.ers.trees import HashTree, join, reduced_tree, roots_from
from signing.ers.verification import verify_record
from signing.pki.trust import TrustStore
from signing.suites import GOST_256, GOST_512, algorithms
from signing.suites.algorithms import SHA_256, SHA_512
from tests.support import needs, pki
from tests.support.archive_stamps import ClockedService, bouncy_castle
from tests.support.gateway import authority

FILE, OTHERS = b"the register", [b"a", b"b", b"c", b"d"]
EXAMPLES = int(os.environ.get("TEST_EXAMPLES", 30))


@pytest.fixture
def service(clock):
    return ClockedService(days=1000)


def stamp_over(service, oid, group):
    tree = HashTree(oid, [join(oid, group), *(algorithms.digest(oid, each) for each in OTHERS)])
    return ArchiveTimeStamp(oid, reduced_tree(group, tree.siblings(0)), service.stamp(oid, tree.root).token)


def with_new_chain(service, oid, record=None):
    earlier = record.chains if record else ()
    leaf = file_leaf(oid, algorithms.digest(oid, FILE), earlier)
    return EvidenceRecord((*earlier, (stamp_over(service, oid, [leaf]),)))


def renewed(service, record):
    *earlier, chain = record.chains
    group = renewal_group(chain[0].digest_oid, [each.token for each in chain])
    return EvidenceRecord((*earlier, (*chain, stamp_over(service, chain[0].digest_oid, group))))


def verdict(record, clock, content=FILE, trust=None):
    read = EvidenceRecord.parse(record.encode())
    return verify_record(read, [content], trust or pki.policy("rsa").trust, clock.now())


@settings(max_examples=EXAMPLES)
@given(count=st.integers(1, 70), block=st.sampled_from([1, 2, 8, 32]))
def test_every_leaf_leads_to_the_root_also_in_a_tree_built_in_blocks(count, block):
    leaves = [algorithms.digest(SHA_256, b"%d" % each) for each in range(count)]
    blocks = [HashTree(SHA_256, leaves[start : start + block]) for start in range(0, count, block)]
    top = HashTree(SHA_256, [each.root for each in blocks])
    assert top.root == HashTree(SHA_256, leaves).root
    for position, leaf in enumerate(leaves):
        tree = reduced_tree(
            [leaf], blocks[position // block].siblings(position % block) + top.siblings(position // block)
        )
        assert top.root in roots_from(SHA_256, tree, leaf)
        assert top.root not in roots_from(SHA_256, tree, bytes(32))


def test_a_record_renewed_in_time_proves_its_first_moment_until_the_last_service_ends(service, clock):
    first = with_new_chain(service, SHA_256)
    clock.advance(days=900), service.replace_key(1000)
    second = renewed(service, first)
    clock.advance(days=900), service.replace_key(1000)
    third = with_new_chain(service, SHA_512, second)
    clock.advance(days=900)
    found = verdict(third, clock)
    assert found and (found.proof.at, found.proof.until) == (found.stamps[0].at, service.ends)
    lapsed = verdict(second, clock)
    assert (bool(lapsed), lapsed.proof, lapsed.fault.code) == (False, None, "proof_lapsed")


def test_a_renewal_that_came_too_late_proves_only_its_own_moment(service, clock):
    record = with_new_chain(service, SHA_256)
    clock.advance(days=1001), service.replace_key(1000)
    found = verdict(renewed(service, record), clock)
    assert (bool(found), found.fault.code, found.proof.at) == (False, "proof_lapsed", found.stamps[1].at)


def test_a_renewal_by_a_service_that_ends_sooner_spoils_nothing(service, clock):
    record, ends = with_new_chain(service, SHA_256), service.ends
    service.replace_key(10)
    record = renewed(service, record)
    clock.advance(days=100)
    found = verdict(record, clock)
    assert found and found.proof.until == ends


def test_a_record_proves_nothing_without_the_root_of_its_service(service, clock):
    found = verdict(with_new_chain(service, SHA_256), clock, trust=TrustStore())
    assert (found.proof, found.fault.code) == (None, "unknown_issuer")


@pytest.mark.parametrize("fault", ["another file", "a foreign renewal", "an earlier chain replaced", "a sibling"])
def test_a_record_that_does_not_lead_from_the_file_to_each_stamp_is_refused(service, clock, fault):
    record, other = (renewed(service, with_new_chain(service, SHA_256)) for _ in range(2))
    ((first, second),) = record.chains
    chains = {
        "another file": record.chains,
        "a foreign renewal": ((first, other.chains[0][1]),),
        "an earlier chain replaced": (other.chains[0], with_new_chain(service, SHA_512, record).chains[1]),
        "a sibling": ((replace(first, tree=(*first.tree[:-1], (bytes(32),))), second),),
    }[fault]
    with pytest.raises(SigningError) as caught:
        verdict(EvidenceRecord(chains), clock, b"forged" if fault == "another file" else FILE)
    assert caught.value.code == "bad_evidence_record"


def test_a_damaged_record_is_refused_with_a_cause_or_proves_the_same(service, clock):
    record = renewed(service, with_new_chain(service, SHA_256))
    encoded, proof = record.encode(), verdict(record, clock).proof
    for at in range(0, len(encoded), 1 if EXAMPLES > 30 else 61):
        for damaged in (encoded[:at], encoded[:at] + bytes([encoded[at] ^ 0x21]) + encoded[at + 1 :]):
            try:
                found = verify_record(EvidenceRecord.parse(damaged), [FILE], pki.policy("rsa").trust, clock.now())
            except SigningError:
                continue
            assert not found or found.proof == proof


def test_a_record_with_too_many_stamps_is_refused(service):
    (chain,) = with_new_chain(service, SHA_256).chains
    with pytest.raises(SigningError, match=f"at most {MAX_STAMPS}"):
        EvidenceRecord.parse(EvidenceRecord((chain * (MAX_STAMPS + 1),)).encode())


@pytest.mark.parametrize(
    ("suite_name", "digests"),
    [("rsa", (SHA_256, SHA_512)), ("gost2012-256", (GOST_256.digest_oid, GOST_512.digest_oid))],
)
def test_the_records_of_bouncy_castle_verify_after_both_kinds_of_renewal(tmp_path, clock, suite_name, digests):
    needs.suite(suite_name)
    files = [tmp_path / name for name in "abcde"]
    for each in files:
        each.write_bytes(each.name.encode())
    service = ClockedService(suite_name)
    with pki.web_service(lambda _, query: service.reply(query)) as address:
        bouncy_castle("make", address, *digests, *files)
    trust = TrustStore([authority(suite_name).root.certificate])
    for file in files:
        for steps in range(1, 5):
            record = EvidenceRecord.parse(file.with_suffix(f".{steps}.ers").read_bytes())
            found = verify_record(record, [file.read_bytes()], trust, clock.now())
            assert found and len(found.stamps) == steps
