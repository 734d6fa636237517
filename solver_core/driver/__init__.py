"""What a solve does between the problem and the answer: preparing, choosing a method, trying it, and recovering.

Read attempt.py first.
"""
